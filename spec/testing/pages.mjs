// Forms with what a browser sends for them. A slow test holds Chromium to the same answers.
export const PAGES = {
  'text, hidden fields and the first button': [
    `<form method=post><input type=hidden name=t value="a&amp;b"><input name=n value="o&#10;ld é"><input value=nameless>
     <textarea name=a>\n\nx\ny</textarea><input type=reset name=r><button type=button name=b>B</button>
     <button name=do value=save>Save</button><input type=submit name=other></form>`,
    't=a%26b&n=old+%C3%A9&a=%0D%0Ax%0D%0Ay&do=save',
  ],
  'boxes that are on, and the last radio button': [
    `<form method=post><input type=checkbox name=a><input type=CHECKBOX name=b checked>
     <input type=radio name=r value=1 checked><input type=radio name=r value=2 checked><button>Go</button></form>`,
    'b=on&r=2',
  ],
  'the options that a select shows': [
    `<form method=post><select name=a><option disabled>0<option> one\n 1 <option>2</select>
     <select name=b><option selected>1<option selected value=2>two</select><select name=c size=3><option>1</select>
     <select name=d multiple><option selected>1<optgroup disabled><option selected>2</optgroup><option selected>3</select>
     <select name=e><option selected disabled>Choose<option>1</select><button>Go</button></form>`,
    'a=one+1&b=2&d=1&d=3',
  ],
  'nothing that is disabled or in a template': [
    `<form method=post><input name=a disabled><input name=b readonly value=1><template><input name=t></template>
     <fieldset disabled><legend><input name=c value=2></legend><p><input name=d></fieldset><button>Go</button></form>`,
    'b=1&c=2',
  ],
  'controls that name their form': [
    `<input form=f name=a value=1><form id=f method=post><input form=g name=b><button>Go</button></form><input name=c>`,
    'a=1',
  ],
  'a form between the rows of a table': [
    `<table><form method=post><tr><td><input name=a value=1><button>Go</button></td></tr></form></table><input name=b>`,
    'a=1',
  ],
  'the charset that the form asks for': [
    `<form method=post accept-charset=iso-8859-1><input type=hidden name=_charset_><input name=a value="é€я">
     <input type=file name=f><button>Go</button></form>`,
    '_charset_=windows-1252&a=%E9%80%26%231103%3B&f=',
  ],
  'plain text, if the button asks for it': [
    `<form method=post><input name=a value="1 2"><button formenctype=text/plain>Go</button></form>`,
    'a=1 2\r\n',
  ],
};
