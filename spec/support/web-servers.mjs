// Real web servers on loopback. Each takes the folder to serve and lines to add to its configuration, and gives
// { url, errorLog(), stop() }.
import fs from 'node:fs';
import path from 'node:path';
import { cli, mode, tempFolder } from './files.mjs';
import { freePort, startServer } from './processes.mjs';
import { which } from './programs.mjs';

const isRoot = process.getuid?.() === 0;
const scriptPath = () => (mode.standalone ? '/nonexistent' : `${path.dirname(process.execPath)}:/usr/bin:/bin`);

export const apacheModule = (name) => `/usr/lib/apache2/modules/mod_${name}.so`;

/** `through` is a command that goes first, and ends by running the server. */
async function launch(program, flags, configure, through = []) {
  const [home, port] = [tempFolder(), await freePort()];
  fs.chmodSync(home, 0o1777);
  const [file, log] = [path.join(home, 'server.conf'), path.join(home, 'error.log')];
  fs.writeFileSync(log, '');
  fs.chmodSync(log, 0o666);
  fs.writeFileSync(file, configure({ home, port, log }));
  const [first, ...args] = [...through, which(program), ...flags(log), file];
  const server = await startServer(first, args, port, { env: { PATH: scriptPath() } });
  const errorLog = () => fs.readFileSync(log, 'utf8') + server.output();
  return { ...server, url: `http://127.0.0.1:${port}`, errorLog };
}

/** `module` is cgi, cgid or fcgid. By default it runs the files that end in .cgi. */
export function startApache(root, { module = 'cgi', config, through } = {}) {
  const modules = [module === 'cgi' ? 'mpm_prefork' : 'mpm_event', 'authz_core', 'alias', 'dir', 'env', 'mime', module];
  const handler = module === 'fcgid' ? 'fcgid-script' : 'cgi-script';
  const byDefault = `<Directory "${root}">\nOptions +ExecCGI\nAddHandler ${handler} .cgi\n</Directory>`;
  return launch(
    'apache2',
    () => ['-DFOREGROUND', '-f'],
    ({ home, port, log }) => `
      ServerRoot ${home}
      ServerName localhost
      Listen 127.0.0.1:${port}
      PidFile ${home}/pid
      DefaultRuntimeDir ${home}
      ErrorLog ${log}
      ${modules.map((name) => `LoadModule ${name}_module ${apacheModule(name)}`).join('\n')}
      ${isRoot ? 'User www-data\nGroup www-data' : ''}
      ${module === 'cgid' ? `ScriptSock ${home}/cgid` : ''}
      ${module === 'fcgid' ? `FcgidIPCDir ${home}/fcgid\nFcgidProcessTableFile ${home}/table` : ''}
      ${module === 'fcgid' ? `FcgidInitialEnv PATH ${scriptPath()}` : ''}
      TypesConfig /dev/null
      AddType text/css .css
      AddType text/html .html
      DocumentRoot "${root}"
      ${config ?? byDefault}
    `,
    through,
  );
}

export function startLighttpd(root, { config } = {}) {
  const byDefault = 'server.modules += ("mod_cgi")\ncgi.assign = (".cgi" => "")\nserver.stream-response-body = 2';
  return launch(
    'lighttpd',
    () => ['-D', '-f'],
    ({ home, port, log }) => `
      server.bind = "127.0.0.1"
      server.port = ${port}
      server.document-root = "${root}"
      server.errorlog = "${log}"
      server.upload-dirs = ("${home}")
      ${isRoot ? 'server.username = "www-data"\nserver.groupname = "www-data"' : ''}
      mimetype.assign = (".css" => "text/css", ".html" => "text/html")
      server.modules = ("mod_setenv")
      setenv.set-environment = ("PATH" => "${scriptPath()}")
      ${config ?? byDefault}
    `,
  );
}

/** `config` goes in the server block, and `http` before it. `include fastcgi_params` works in either. */
export function startNginx(root, { config = '', http = '' } = {}) {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  return launch(
    'nginx',
    (log) => ['-e', log, '-c'],
    ({ home, port, log }) => {
      fs.copyFileSync('/etc/nginx/fastcgi_params', path.join(home, 'fastcgi_params'));
      return `
        daemon off;
        ${isRoot ? 'user www-data;' : ''}
        pid ${home}/pid;
        error_log ${log};
        events {}
        http {
          access_log off;
          types { text/css css; text/html html; }
          ${temporary.map((name) => `${name}_temp_path ${home}/${name};`).join('\n')}
          ${http}
          server {
            listen 127.0.0.1:${port};
            root ${root};
            ${config}
          }
        }
      `;
    },
  );
}

/** `cgi-simple serve`. */
export async function startServe(root, { args = [], env } = {}) {
  const port = await freePort();
  const server = await startServer(process.execPath, [cli, 'serve', root, '--port', port, ...args], port, { env });
  return { ...server, url: `http://127.0.0.1:${port}`, errorLog: server.output };
}
