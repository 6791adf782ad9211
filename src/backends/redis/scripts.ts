// One state change is one atomic script. Each can run twice, as the client resends a command whose reply was lost.
// Records and outcomes pass through as opaque strings, because Lua's JSON would cut their digits.
import { FORMAT } from '../../campaign/sealed-lines.js';
import { KEY_NAMES } from './keys.js';

const prelude = `
local ${KEY_NAMES.join(', ')} = unpack(KEYS)
local call = redis.call
local function clock()
  local time = call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
local function wakeCoordinator()
  if call('EXISTS', wake) == 0 then call('RPUSH', wake, 1) end
end
-- At maxmemory, Redis checks only a script's first write, and always allows a removal. Starting with one lets through
-- the small writes that keep leases alive and let a campaign be stopped and deleted.
local function evenIfFull()
  call('ZREMRANGEBYSCORE', workers, '-inf', clock())
end
local function readClaim(trial)
  local text = call('HGET', claims, trial)
  return text and cjson.decode(text) or { attempts = 0, failures = 0, crashes = 0 }
end
local function readRevision()
  return tonumber(call('HGET', meta, 'revision') or 0)
end
local function isWanted(trial)
  return call('HEXISTS', open, trial) == 1 and call('HEXISTS', outcomes, trial) == 0
end
local format = tonumber(call('HGET', meta, 'format'))
if format and format > ${FORMAT} then return redis.error_reply('GPSO_FORMAT ' .. format) end
`;

/** ARGV[1] is the fencing token. */
const fenced = `
if call('HGET', meta, 'fence') ~= ARGV[1] then return redis.error_reply('GPSO_FENCED another coordinator took over') end
`;

/** ARGV[1] is the incarnation that the worker joined. */
const sameIncarnation = (otherwise: string) => `
if call('HGET', meta, 'incarnation') ~= ARGV[1] then return ${otherwise} end
`;

const bodies = {
  // -> coordinator or '', workers, claims, outcomes
  readActivity: `
    local live = call('ZRANGEBYSCORE', workers, clock(), '+inf')
    return { call('GET', lease) or '', live, call('HGETALL', claims), call('HGETALL', outcomes) }`,

  // -> incarnation, phase, revision, the record that holds the definition; or nothing
  readHeader: `
    local phase, revision = call('HGET', meta, 'phase'), readRevision()
    local definition = call('LINDEX', journal, revision)
    if not (phase and definition) then return {} end
    return { call('HGET', meta, 'incarnation'), phase, revision, definition }`,

  // id, request
  sendRequest: `
    if call('EXISTS', meta) == 0 or call('HEXISTS', replies, ARGV[1]) == 1 then return end
    call('HSET', requests, ARGV[1], ARGV[2])
    wakeCoordinator()`,

  // id
  forgetRequest: `
    call('HDEL', requests, ARGV[1])
    call('HDEL', replies, ARGV[1])`,

  // mode
  requestStop: `
    if call('EXISTS', meta) == 0 then return end
    evenIfFull()
    call('HSET', meta, 'stop', ARGV[1])
    wakeCoordinator()`,

  // token, owner, milliseconds -> 1 if acquired. The first token also names the incarnation.
  acquireLease: `
    if call('EXISTS', lease) == 1 and call('HGET', meta, 'fence') ~= ARGV[1] then return 0 end
    evenIfFull()
    call('HSET', meta, 'format', ${FORMAT}, 'fence', ARGV[1])
    call('HSETNX', meta, 'incarnation', ARGV[1])
    call('SET', lease, cjson.encode({ owner = ARGV[2], renewedAt = clock() }), 'PX', ARGV[3])
    return 1`,

  // token, owner, milliseconds. A lease that ran out is still good if nobody has taken it.
  renewLease: `${fenced}
    evenIfFull()
    call('SET', lease, cjson.encode({ owner = ARGV[2], renewedAt = clock() }), 'PX', ARGV[3])`,

  // token. A campaign that never got a record leaves nothing behind.
  releaseLease: `${fenced}
    call('DEL', lease)
    call('HDEL', meta, 'fence')
    if call('EXISTS', journal) == 0 then call('DEL', unpack(KEYS)) end`,

  // token, position, line count, lines, settled ids, an "id job" line per opened trial, phase or '',
  // '1' to clear a stop request, revision or '', a line per required attachment, then request id and reply in turns
  commit: `${fenced}
    local length, position, count = call('LLEN', journal), tonumber(ARGV[2]), tonumber(ARGV[3])
    if count > 0 and length == position + count then return end
    if length ~= position then return redis.error_reply('GPSO_FENCED Redis has lost records that it acknowledged') end
    for name in string.gmatch(ARGV[10], '[^\\n]+') do
      if call('HEXISTS', attachments, name) == 0 then return redis.error_reply('GPSO_FENCED Redis has lost a vector') end
    end
    if ARGV[7] == 'stopped' then evenIfFull() end
    for line in string.gmatch(ARGV[4], '[^\\n]+') do call('RPUSH', journal, line) end
    for trial in string.gmatch(ARGV[5], '%d+') do
      call('HDEL', open, trial)
      call('HDEL', outcomes, trial)
      call('HDEL', claims, trial)
    end
    for trial, job in string.gmatch(ARGV[6], '(%d+) ([^\\n]+)') do call('HSET', open, trial, job) end
    if ARGV[9] ~= '' then call('HSET', meta, 'revision', ARGV[9]) end
    for i = 11, #ARGV, 2 do
      if call('HDEL', requests, ARGV[i]) == 1 then call('HSET', replies, ARGV[i], ARGV[i + 1]) end
    end
    if ARGV[7] ~= '' then call('HSET', meta, 'phase', ARGV[7]) end
    if ARGV[7] == 'running' then call('SADD', running, 1) elseif ARGV[7] ~= '' then call('DEL', running) end
    if ARGV[8] == '1' then call('HDEL', meta, 'stop') end`,

  // token, snapshot
  saveSnapshot: `${fenced}
    call('SET', snapshot, ARGV[2])`,

  // token, then trial and log in turns
  saveLogs: `${fenced}
    call('HSET', logs, unpack(ARGV, 2))`,

  // token, name, text
  saveAttachment: `${fenced}
    call('HSET', attachments, ARGV[2], ARGV[3])`,

  // token -> outcomes, live slots, stop request or '', steering requests
  poll: `${fenced}
    local slots = 0
    for _, worker in ipairs(call('ZRANGEBYSCORE', workers, clock(), '+inf')) do
      slots = slots + tonumber(string.match(worker, '^%d+'))
    end
    return { call('HGETALL', outcomes), slots, call('HGET', meta, 'stop') or '', call('HGETALL', requests) }`,

  // token, then keys of the queue
  deleteQueueKeys: `${fenced}
    call('UNLINK', unpack(ARGV, 2))`,

  // token
  deleteCampaign: `
    if call('EXISTS', meta) == 0 then return end
    ${fenced}
    call('UNLINK', unpack(KEYS))`,

  // incarnation, trial, token, worker, slot, timeout, job -> 'closed', 'held' or the claim.
  // The queue redelivers any job whose lock ran out, as all do in an outage. So a holder is first only suspected,
  // and counts as dead once it has let the timeout pass without a heartbeat.
  claimTrial: `${sameIncarnation("'closed'")}
    if call('HGET', meta, 'phase') ~= 'running' or not isWanted(ARGV[2]) then return 'closed' end
    if call('HGET', open, ARGV[2]) ~= ARGV[7] then return 'closed' end
    local claim, now = readClaim(ARGV[2]), clock()
    if claim.token == ARGV[3] then return cjson.encode(claim) end
    if claim.token then
      claim.suspectedAt = claim.suspectedAt or now
      if now - claim.suspectedAt < tonumber(ARGV[6]) then
        call('HSET', claims, ARGV[2], cjson.encode(claim))
        return 'held'
      end
      claim.crashes = claim.crashes + 1
    end
    claim.attempts, claim.startedAt, claim.suspectedAt = claim.attempts + 1, now, nil
    claim.token, claim.worker, claim.slot = ARGV[3], ARGV[4], ARGV[5]
    local text = cjson.encode(claim)
    call('HSET', claims, ARGV[2], text)
    return text`,

  // incarnation, trial, token, counts, log
  releaseClaim: `${sameIncarnation('')}
    if readClaim(ARGV[2]).token ~= ARGV[3] then return end
    call('HSET', claims, ARGV[2], ARGV[4])
    if ARGV[5] ~= '' then call('HSET', logs, ARGV[2], ARGV[5]) end`,

  // incarnation, trial, outcome, log, and any attachment's name and text -> 1 if this is the trial's outcome
  storeOutcome: `${sameIncarnation('0')}
    if not isWanted(ARGV[2]) then return call('HGET', outcomes, ARGV[2]) == ARGV[3] and 1 or 0 end
    if ARGV[5] then call('HSET', attachments, ARGV[5], ARGV[6]) end
    call('HSET', outcomes, ARGV[2], ARGV[3])
    if ARGV[4] ~= '' then call('HSET', logs, ARGV[2], ARGV[4]) else call('HDEL', logs, ARGV[2]) end
    wakeCoordinator()
    return 1`,

  // incarnation, previous "slots:id", current "slots:id", milliseconds, then trial, token and log of each claim
  // -> phase or '', unwanted trials, revision
  heartbeat: `${sameIncarnation("{ '', {}, 0 }")}
    evenIfFull()
    local known = call('ZREM', workers, ARGV[2]) == 1 and ARGV[2] == ARGV[3]
    call('ZADD', workers, clock() + ARGV[4], ARGV[3])
    if not known then wakeCoordinator() end
    local unwanted = {}
    for i = 5, #ARGV, 3 do
      local trial, claim = ARGV[i], readClaim(ARGV[i])
      if not isWanted(trial) then
        table.insert(unwanted, tonumber(trial))
      elseif claim.token == ARGV[i + 1] then
        if claim.suspectedAt then
          claim.suspectedAt = nil
          call('HSET', claims, trial, cjson.encode(claim))
        end
        if ARGV[i + 2] ~= '' then call('HSET', logs, trial, ARGV[i + 2]) end
      end
    end
    return { call('HGET', meta, 'phase') or '', unwanted, readRevision() }`,

  // "slots:id"
  leave: `call('ZREM', workers, ARGV[1])`,
};

export type ScriptName = keyof typeof bodies;

export const SCRIPTS = Object.entries(bodies).map(([name, body]) => ({ name, lua: prelude + body }));
