// A request does not say which inputs were passwords, so they are known by name.

// Short words must stand alone, so that `passenger` and `shipping` are not taken for secrets.
const PASSWORD =
  /pass ?(word|wort|wd|phrase|code)|pwd|\b(new|old|user|confirm)?(passe?|pw)\b|kennwort|wachtwoord|contrase|\bsenha\b/;
const SECRET =
  /secret|\b(pin|t?otp|cvv|cvc|csc|csrf|token)\b|\b(credit ?card|(card|cc) ?(number|num|no))\b|\bapi ?key\b/;

/** `user[newPass2]` gives `user new pass `. */
const wordsOf = (name: string): string =>
  name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/[^a-z]+/g, ' ');

export const isPasswordName = (name: string): boolean => PASSWORD.test(wordsOf(name));

/** Passwords, and also tokens, keys and the numbers of cards. */
export const isSecretName = (name: string): boolean => isPasswordName(name) || SECRET.test(wordsOf(name));
