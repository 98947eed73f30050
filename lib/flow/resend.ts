// A form that sends a refused request again, so that the visitor need not type it twice.
import { html, type Html } from '../codec/html';
import type { Query } from '../query/query';
import { hiddenField } from './params';
import { passwordFields } from './saved-params';

const FORM_TYPE = /^(application\/x-www-form-urlencoded|multipart\/form-data)\b/i;

/** Empty unless the request is a whole form. `token` gives a new field in place of the one named `tokenName`. */
export function resendForm(q: Query, tokenName: string, token: () => Html): Html {
  const enctype = FORM_TYPE.exec(q.env('CONTENT_TYPE') ?? '')?.[0];
  if (!q.methPost() || !enctype || q.cgiError()) return html``;
  const [passwords, uploads] = [passwordFields(q), q.uploads()];
  // A page must not hold a password, and can't hold a file.
  const fields = q.param().map((name) => {
    const files = uploads.filter(({ field }) => field === name).map(({ filename }) => filename);
    if (files.length > 0) {
      const input = html`<input type="file" name="${name}" required ${files.length > 1 && 'multiple'} />`;
      return html`<p><label>Choose ${files.join(', ')} again ${input}</label></p>`;
    }
    if (passwords.has(name)) {
      return html`<p>
        <label>Type it again: ${name} <input type="password" name="${name}" required /></label>
      </p>`;
    }
    return name !== tokenName && q.multiParam(name).map((value) => hiddenField(name, value));
  });
  // With no action, the form goes to the address of this request.
  return html`<form method="post" enctype="${enctype}">${token()}${fields}<button>Send it again</button></form>`;
}

export const resendPage = (explanation: string, form: Html): Html =>
  html`<!doctype html>
    <html lang="en">
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>Please send the form again</title>
      <h1>Please send the form again</h1>
      <p>${explanation} Nothing was changed, and what you entered is kept.</p>
      ${form}
    </html>`;
