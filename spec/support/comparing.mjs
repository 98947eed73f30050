/** What a Judge is told about a request that sends nothing, unless `more` says otherwise. */
export const contextOf = (more) => ({
  sent: () => ({ ever: false, already: false }),
  afterWrite: false,
  session: 'one',
  request: 1,
  sentCookies: '',
  clocks: [0, 0].map((now) => ({ start: now, now })),
  values: [[], []],
  options: { ignored: [], ignoredHeaders: [] },
  isFinal: true,
  excused() {},
  ...more,
});
