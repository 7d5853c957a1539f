#!lua
-- needs: ledger/arguments, ledger/memory, pools/pool, pools/steps
-- Add or replace workers. One who is replaced keeps their load and their place in the order.
--
-- Arguments: name, most workers, the workers (NewWorker in pools/checked.py)
-- Reply:     a verdict for each: "joined", "replaced", "too many", "full", "no capacity", or
--            "fractional" for a capacity that should count tasks

local name, max_workers, workers = take(), tonumber(take()), cmsgpack.unpack(take())
local free

local function refusal(new, known)
  if pool.workloads and not new.capacity then
    return 'no capacity'
  elseif not pool.workloads and (new.capacity or 0) % ONE ~= 0 then
    return 'fractional'
  elseif not known and redis.call('ZCARD', part('joined')) >= max_workers then
    return 'too many'
  elseif not known then
    free = (free or free_bytes()) - 2 * #new.profile - 500
    return free < 0 and 'full'
  end
end

local function add(new, known)
  local worker = put('workers', new.id,
    known or { id = new.id, load = 0, room = 0, token = new.token })
  local room = room_of(worker)
  if not known then
    pool.joins = pool.joins + 1
    worker.number = pool.joins
    redis.call('ZADD', part('joined'), worker.number, worker.id)
  end
  worker.effort, worker.available, worker.capacity = new.effort, new.available, new.capacity or ONE
  if worker.profile ~= new.profile then
    want_round()
    worker.profile, worker.changed = new.profile, pool.changes
  elseif room_of(worker) > room then
    want_round()
  end
  return worker.token == new.token and 'joined' or 'replaced'
end

return in_pool(name, function()
  local verdicts = {}
  for i, new in ipairs(workers) do
    local known = get('workers', new.id)
    verdicts[i] = refusal(new, known) or add(new, known)
  end
  return 'ok', verdicts
end)
