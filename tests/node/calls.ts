// The main routes through openapi-fetch, giving only the fields that the service requires.

import createClient from "openapi-fetch";

import type { paths } from "./schema.js";

export async function callMainRoutes(baseUrl: string, values: number[], timestamps: string[]) {
  const client = createClient<paths, `application/${string}`>({ baseUrl });
  const series = { values };
  const forecast = await client.POST("/v1/forecasts", { body: { series, horizon: 3 } });
  const model = await client.POST("/v1/models", { body: { series, model: { type: "barma", ar: 1 } } });
  const job = await client.POST("/v1/jobs", { body: { kind: "backtest", model_id: model.data!.id, horizon: 2 } });
  const params = { path: { key: "typed/lake" } };
  const asset = await client.PUT("/v1/assets/{key}", { params, body: { alerts: [{ below: 0.2 }] } });
  const sent = await client.POST("/v1/readings", { body: { readings: [{ asset: "typed/lake", timestamps, values }] } });
  // @ts-expect-error The series is required, so the types are not merely loose.
  const refused = await client.POST("/v1/forecasts", { body: { horizon: 3 } });
  return {
    median: forecast.data!.forecast.median,
    kind: job.data!.kind,
    key: asset.data!.key,
    added: sent.data!.outcomes[0].added,
    refusal: refused.error!.code,
  };
}
