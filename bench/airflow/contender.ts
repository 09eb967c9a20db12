/** Airflow's scheduler, API server and DAG processor, fresh for each workload. */
import { randomBytes } from 'node:crypto';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { findFreePorts, loopback } from '../../src/local/ports';
import { HOUR_MS, SECOND_MS } from '../../src/model/time';
import { LOGIN } from '../../test/support/definitions';
import { expectCount, untilCount } from '../checks';
import { BACKFILL_START, CONCURRENCY, type Contender, type Scheduler } from '../contender';
import { inRepository } from '../paths';
import type { Scope } from '../scope';
import { execute, findTools, type Tools } from './install';
import { startPostgres } from './postgres';
import { startService } from './service';

/** An entry for dags.py. */
interface Dag {
  id: string;
  schedule: '@hourly' | '@once';
  startAt: number;
  endAt: number;
  jobs: string[];
}

function createSettings(database: string, apiPort: number): Record<string, string> {
  const apiUrl = `http://${loopback}:${apiPort}`;
  const settings = {
    DATABASE__SQL_ALCHEMY_CONN: `postgresql+psycopg2://${database}`,
    CORE__EXECUTOR: 'LocalExecutor',
    CORE__PARALLELISM: CONCURRENCY,
    CORE__MAX_ACTIVE_RUNS_PER_DAG: CONCURRENCY,
    CORE__LOAD_EXAMPLES: false,
    CORE__DAGS_ARE_PAUSED_AT_CREATION: false,
    CORE__EXECUTION_API_SERVER_URL: `${apiUrl}/execution/`,
    CORE__HOSTNAME_CALLABLE: 'socket.gethostname',
    SCHEDULER__SCHEDULER_IDLE_SLEEP_TIME: 0.1,
    // The folder is listed every 2 s, so that a new DAG file is found. No file is parsed twice.
    DAG_PROCESSOR__REFRESH_INTERVAL: 2,
    DAG_PROCESSOR__BUNDLE_REFRESH_CHECK_INTERVAL: 2,
    DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL: 3600,
    API__HOST: loopback,
    API__PORT: apiPort,
    API__BASE_URL: apiUrl,
    API__WORKERS: 1,
    API_AUTH__JWT_SECRET: randomBytes(64).toString('hex'),
    METRICS__STATSD_ON: false,
    METRICS__OTEL_ON: false,
    TRACES__OTEL_ON: false,
  };
  return Object.fromEntries(
    Object.entries(settings).map(([name, value]) => [`AIRFLOW__${name}`, String(value)]),
  );
}

async function startAirflow(scope: Scope, tools: Tools, clusterUrl: string): Promise<Scheduler> {
  const postgres = await startPostgres(scope, tools.postgresBin);
  const home = scope.folder();
  mkdirSync(join(home, 'dags'));
  const { apiPort } = await findFreePorts(['apiPort']);
  const connection = {
    conn_type: 'livy',
    host: `${clusterUrl}/livy`,
    login: LOGIN.userName,
    password: LOGIN.password,
  };
  // Nothing is inherited, so no proxy or Airflow setting of the user's applies.
  const env = {
    PATH: [tools.airflowBin, '/usr/bin', '/bin'].join(delimiter),
    HOME: home,
    AIRFLOW_HOME: home,
    AIRFLOW_CONN_LIVY_DEFAULT: JSON.stringify(connection),
    DO_NOT_TRACK: '1',
    SCARF_ANALYTICS: 'false',
    ...createSettings(postgres.address, apiPort),
  };
  const airflow = join(tools.airflowBin, 'airflow');
  await execute(airflow, ['db', 'migrate'], { env, cwd: home });

  const startedAt = Date.now();
  // The scheduler's log server would listen on every interface.
  const commands = [['api-server'], ['dag-processor'], ['scheduler', '--skip-serve-logs']];
  const services = commands.map((args) =>
    startService(scope, [airflow, ...args], { env, cwd: home, logFile: join(home, `${args[0]}.log`) }),
  );
  const checkAlive = (): void => services.forEach((service) => service.checkAlive());
  const count = (rows: string): Promise<number> => {
    checkAlive();
    return postgres.count(`select count(*) from ${rows}`);
  };
  // Its log, and not an answer on its port, shows that the API server is the one that got the port.
  const listens = (): boolean =>
    readFileSync(join(home, 'api-server.log'), 'utf8').includes('Uvicorn running on');
  await untilCount(
    'Airflow services',
    async () => (await count("job where state = 'running'")) + Number(listens()),
    services.length,
  );

  const startUpMs = Date.now() - startedAt;
  let published = 0;
  const publish = async (dags: Dag[]): Promise<void> => {
    published += dags.length;
    writeFileSync(join(home, `dags/dags${published}.json`), JSON.stringify(dags));
    copyFileSync(inRepository('bench/airflow/dags.py'), join(home, `dags/dags${published}.py`));
    await untilCount('parsed DAGs', () => count('serialized_dag'), published);
  };
  return {
    pids: services.map(({ pid }) => pid),
    storagePid: postgres.pid,
    getLeadMs: (schedules) => 10 * SECOND_MS + startUpMs / 2 + 40 * schedules,
    checkAlive,
    backfill: (slices) =>
      publish([
        {
          id: 'backfill',
          schedule: '@hourly',
          startAt: BACKFILL_START,
          endAt: BACKFILL_START + (slices - 1) * HOUR_MS,
          jobs: ['Job'],
        },
      ]),
    schedule: (chains) =>
      publish(
        chains.map(({ dueAt, jobs }) => ({
          id: jobs[0]!,
          schedule: '@once',
          startAt: dueAt,
          endAt: dueAt + HOUR_MS,
          jobs,
        })),
      ),
    async succeeded() {
      expectCount('failed tasks', await count("task_instance where state = 'failed'"), 0);
      return count("task_instance where state = 'success'");
    },
  };
}

export async function prepareAirflow(versions: Record<string, string>): Promise<Contender> {
  const tools = await findTools(versions);
  return { name: 'Airflow', start: (scope, { clusterUrl }) => startAirflow(scope, tools, clusterUrl) };
}
