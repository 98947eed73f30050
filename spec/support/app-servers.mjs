// Application servers that can also run CGI scripts. Each gives what those of web-servers.mjs give.
import fs from 'node:fs';
import { tempFolder, writeFiles } from './files.mjs';
import { freePort, startServer } from './processes.mjs';

export const UWSGI = ['uwsgi-core', '/usr/lib/uwsgi/plugins/cgi_plugin.so'];
export const TOMCAT = ['java', '/usr/share/tomcat10/bin/bootstrap.jar'];

const asWebServer = (server, port) => ({ ...server, url: `http://127.0.0.1:${port}`, errorLog: server.output });

export async function startUwsgi(root) {
  const port = await freePort();
  const socket = ['--http-socket', `127.0.0.1:${port}`, '--http-socket-modifier1', '9'];
  const args = ['--plugin', UWSGI[1], ...socket, '--cgi', root, '--die-on-term'];
  return asWebServer(await startServer(UWSGI[0], args, port), port);
}

/** `parameters` are added to those of the CGI servlet. */
export async function startTomcat(root, parameters = {}) {
  const port = await freePort();
  const all = { cgiPathPrefix: '', executable: '', ...parameters };
  const base = writeFiles(tempFolder(), {
    'conf/server.xml': `<Server port="-1"><Service name="Catalina">
      <Connector address="127.0.0.1" port="${port}" bindOnInit="false"/>
      <Engine name="Catalina" defaultHost="localhost"><Host name="localhost">
        <Context path="" docBase="${root}" privileged="true"><JarScanner scanClassPath="false"/></Context>
      </Host></Engine>
    </Service></Server>`,
    'conf/web.xml': `<web-app>
      <servlet>
        <servlet-name>cgi</servlet-name><servlet-class>org.apache.catalina.servlets.CGIServlet</servlet-class>
        ${Object.entries(all)
          .map(
            ([name, value]) =>
              `<init-param><param-name>${name}</param-name><param-value>${value}</param-value></init-param>`,
          )
          .join('')}
      </servlet>
      <servlet-mapping><servlet-name>cgi</servlet-name><url-pattern>/*</url-pattern></servlet-mapping>
    </web-app>`,
    'conf/catalina.properties': 'common.loader="${catalina.home}/lib/*.jar"',
  });
  fs.mkdirSync(`${base}/webapps`);
  const home = '/usr/share/tomcat10';
  const folders = [`-Dcatalina.home=${home}`, `-Dcatalina.base=${base}`];
  const main = ['-cp', `${TOMCAT[1]}:${home}/bin/tomcat-juli.jar`, 'org.apache.catalina.startup.Bootstrap', 'start'];
  return asWebServer(await startServer(TOMCAT[0], [...folders, ...main], port, { env: { LANG: 'C.UTF-8' } }), port);
}
