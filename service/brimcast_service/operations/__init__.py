"""What a route, a job and the command line all call: a module for each subject."""
