BARMA = {"type": "barma", "ar": 1, "ma": 1}


def refusal(response, status=422):
    """The problem in a response, after checking its form."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == status
    return problem
