import { html, type Html } from 'cgi-simple';

export function page(title: string, body: Html): Html {
  return html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>${title}</title>
      <link rel="stylesheet" href="static/style.css" />
      <main>
        <h1>${title}</h1>
        ${body}
      </main>
    </html>`;
}
