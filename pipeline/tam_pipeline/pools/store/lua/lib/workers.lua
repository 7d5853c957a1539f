-- A pool's workers, and their room.
--
--   workers     hash  id -> record. One who was removed keeps theirs for a while, with `removed`.
--   joined      zset  the ids, in order of joining; "worker-ids" has them in order of their text
--   left        zset  removed workers with no block or quota to remember, by when they were removed
--   free        hash  id -> FreeWorker of choosing/candidates.py, for those with room
--   taken:<id>  hash  a batch's number -> the worker's assignments that count towards its cap
--
-- needs: pools/pool, pools/schedule

local function get_worker(id)
  local worker = get('workers', id)
  return worker and not worker.removed and worker
end

local function room_of(worker)
  local takes_work = worker and worker.available and not worker.blocked and not worker.removed
    and worker.taken < (worker.quota or math.huge)
  return takes_work and math.max(0, worker.capacity - worker.load) or 0
end

local function note_in_record(worker, state)
  worker.record[state] = (worker.record[state] or 0) + 1
end

-- Counts an assignment in (1) or out (-1) of those that quotas and caps limit.
local function count_taken(worker_id, task, sign)
  local worker = edit('workers', worker_id)
  if worker then
    worker.taken = worker.taken + sign
  end
  if task.count > 1 then
    tally('taken:' .. worker_id, task.number, sign)
  end
end

-- Sets the fields that `changes` has. A quota of false is removed.
local function change_worker(worker, changes)
  local room, quota = room_of(worker), worker.quota or math.huge
  for _, field in ipairs({ 'effort', 'capacity', 'available', 'blocked' }) do
    if changes[field] ~= nil then
      worker[field] = changes[field]
    end
  end
  if changes.quota ~= nil then
    worker.quota = changes.quota or nil
  end
  if changes.profile and changes.profile ~= worker.profile then
    want_round()
    worker.profile, worker.changed = changes.profile, pool.changes
  elseif room_of(worker) > room or (worker.quota or math.huge) > quota then
    want_round()
  end
end

local function capacity_refusal(capacity)
  if pool.workloads and not capacity then
    return 'no capacity'
  end
  return not pool.workloads and (capacity or 0) % ONE ~= 0 and 'fractional'
end

-- Brings "free" and the pool's sum of room up to date with the workers who changed.
local function save_rooms()
  for id in pairs(edited.workers or {}) do
    local worker = records.workers[id]
    local room, before = room_of(worker), worker and worker.room or 0
    if room > 0 then
      redis.call('HSET', part('free'), id, cmsgpack.pack({ worker.number, room, worker.effort,
        worker.profile, worker.quota and worker.quota - worker.taken }))
    elseif before > 0 then
      redis.call('HDEL', part('free'), id)
    end
    if room ~= before then
      -- In millionths alone, the sum could pass what a double holds exactly.
      pool.room_units = pool.room_units + math.floor(room / ONE) - math.floor(before / ONE)
      pool.room_millionths = pool.room_millionths + room % ONE - before % ONE
      worker.room, pool_edited = room, true
    end
  end
end
