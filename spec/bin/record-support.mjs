export const HEAD = 'Content-Type: a/b\n\n';
export const post = (body) => ({ REQUEST_METHOD: 'POST', SCRIPT_NAME: '/s.cgi', CONTENT_LENGTH: String(body.length) });
