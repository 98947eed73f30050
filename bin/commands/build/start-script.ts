// The shell script that starts a built script. It reads the host's limits, and starts the runtime to suit them. On the
// usual path it runs only commands that are built into the shell. It must not hold the end of a JavaScript comment.

/** Under fcgiwrap this holds the variables as the shell got them, one to a line. */
export const ENVIRON_VARIABLE = 'CGI_SIMPLE_ENVIRON';

/** How one runtime fits into a host's limits. The code may use $memory, in kB or empty, and $processes. */
export interface Runtime {
  name: string;
  /** The command, with $flags where the flags go. */
  command: string;
  /** Shell code that sets $flags, exports variables, and sets $least to the megabytes that the runtime needs. */
  tune: string;
  /** Shell code that watches the process $child start. */
  watchStart?: string;
}

const MORE_PROCESSES = 'Ask your host to raise it (RLimitNPROC) to 10 for each request at one time';

export const NODE: Omit<Runtime, 'command'> = {
  name: 'Node',
  // The compiler reserves 512 MB, and each WebAssembly module 10 GB unless its trap handler is off.
  tune: `flags=--v8-pool-size=1
if [ -n "$memory" ]; then
  case $("$node" -v 2>/dev/null) in
    v20.?.* | v20.1[0-4].*) least=128 compiler=16384 jitless=--no-expose-wasm trap= ;;
    v21.* | v22.[01].*) least=160 compiler=16384 jitless=--no-expose-wasm trap= ;;
    v20.* | '') least=128 compiler=1000 jitless=--no-expose-wasm trap=--disable-wasm-trap-handler ;;
    v22.*) least=160 compiler=1000 jitless=--no-expose-wasm trap=--disable-wasm-trap-handler ;;
    *) least=512 compiler=1400 jitless= trap=--disable-wasm-trap-handler ;;
  esac
  if [ "$memory" -lt $((compiler * 1024)) ]; then flags="$flags --jitless $jitless"; else flags="$flags $trap"; fi
fi`,
  // Node waits for ever if it can't make its third thread. No process may be left for sleep, so this loop is busy.
  watchStart: `began= since=
while [ -n "$processes" ] && read -r stat </proc/$child/stat && read -r now idle </proc/uptime; do
  now=\${now%.*}
  set -- \${stat##*) }
  case $1:\${18} in
    Z:*) break ;;
    *:1) [ $((now - \${began:=$now})) -lt 3 ] || break ;;
    S:2) [ $((now - \${since:=$now})) -lt 2 ] || { kill -9 $child; stuck=1; break; } ;;
    *:2) ;;
    *) break ;;
  esac
done 2>/dev/null
[ -z "$stuck" ] || refuse "Node could not start within the limit of $processes processes. ${MORE_PROCESSES}"`,
};

export const BUN: Omit<Runtime, 'command'> = {
  name: 'The program',
  // Left alone, Bun reserves all that it can for these two, and then has no room for anything else.
  tune: `least=250
[ -z "$memory" ] || export BUN_JSC_structureHeapSizeInKB=32768 BUN_JSC_jitMemoryReservationSize=16777216
[ -z "$processes" ] || export BUN_JSC_numberOfGCMarkers=1 BUN_JSC_useConcurrentJIT=0`,
};

export function startScript({ name, command, tune, watchStart = '' }: Runtime): string {
  return `refuse() {
  trap - EXIT
  printf 'cgi-simple: %s: %s\\n' "$0" "$1" >&2
  [ -z "$REQUEST_METHOD" ] || printf 'Status: 503 Service Unavailable\\r\\nContent-Type: text/plain\\r\\n\\r\\n503 Service Unavailable\\n'
  exit 1
}
# The shell ends when it can't start a process.
full='refuse "The limit on processes is reached. ${MORE_PROCESSES}"'
trap "$full" EXIT
# dash calls the limit on processes -p, and bash -u. Where a here-document is a pipe, reading them takes no process.
limits() { ulimit -v; ulimit -u || ulimit -p; }
{ limits >/dev/fd/8 && read -r memory <&8 && read -r processes <&8 || memory=$(ulimit -v) processes=$(ulimit -u || ulimit -p); } 2>/dev/null 8<<END
END
# nginx may send a variable twice. The first one counts, but the shell keeps the last.
[ -z "$FCGI_ROLE" ] || export ${ENVIRON_VARIABLE}="$({ command -p tr '\\0\\n' '\\n ' </proc/$$/environ; } 2>/dev/null)"
trap - EXIT
flags=
case $memory:$processes in unlimited:????*) exec ${command} ;; esac

memory=\${memory#unlimited} stuck=
case $processes in ????*) processes= ;; esac
trap "$full" EXIT
export MALLOC_ARENA_MAX=1 UV_THREADPOOL_SIZE="\${UV_THREADPOOL_SIZE:-1}"
${tune}
[ -z "$memory" ] || [ "$memory" -ge $((least * 1024)) ] ||
  refuse "${name} needs at least $least MB, and the limit on memory is $((memory / 1024)) MB. Ask your host to raise it (RLimitMEM)"
[ -n "$REQUEST_METHOD" ] || { trap - EXIT; exec ${command}; }

# The shell stays, to name the limits if the runtime crashes.
exec 9<&0
{ ${command} <&9 2>&8 8>&- 9<&- & } 8>&2 2>/dev/null
child=$!
exec 9<&- </dev/null
trap - EXIT
trap 'kill $child' HUP INT TERM
${watchStart}
wait $child 2>/dev/null
status=$?
case $status in 13[2-59])
  limits="\${memory:+ $((\${memory:-0} / 1024)) MB of memory (RLimitMEM)}\${memory:+\${processes:+ and}}\${processes:+ $processes processes (RLimitNPROC)}"
  printf 'cgi-simple: %s: %s\\n' "$0" "${name} crashed within the host's limit of$limits. Ask your host for more" >&2
esac
exit $status
`;
}
