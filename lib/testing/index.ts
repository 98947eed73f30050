export { createClient, type TestClient, type TestClientOptions } from './client';
export type { SubmitOptions } from './fill';
export type { TestFile, TestRequest } from './request';
export type { TestResponse } from './response';
