#!lua
-- needs: pools/long_steps, pools/memory, pools/pool, pools/steps, pools/workers
-- Add or replace workers. One who is replaced keeps their load and their place in the order, and
-- their quota and block unless those are given.
--
-- Arguments: name, most workers, the workers (NewWorker in inputs/checked.py)
-- Reply:     a verdict for each: "joined", "replaced", "too many", "full", "no capacity", or
--            "fractional" for a capacity that should count tasks

local name, max_workers, workers = take(), tonumber(take()), cmsgpack.unpack(take())

local function join(new)
  local bytes = 2 * #new.profile + 600
  if redis.call('ZCARD', part('joined')) >= max_workers then
    return 'too many'
  elseif bytes > memory() then
    return 'full'
  end
  occupy(bytes)
  local worker = put('workers', new.id,
    get('workers', new.id) or { id = new.id, load = 0, room = 0, taken = 0, record = { completed = 0 } })
  if worker.removed then
    redis.call('ZREM', part('left'), worker.id)
  end
  pool.joins = pool.joins + 1
  worker.number, worker.token, worker.removed = pool.joins, new.token, nil
  redis.call('ZADD', part('joined'), worker.number, worker.id)
  redis.call('ZADD', part('worker-ids'), 0, worker.id)
end

local function add(new)
  local refusal = capacity_refusal(new.capacity) or not get_worker(new.id) and join(new)
  if refusal then
    return refusal
  end
  local worker = edit('workers', new.id)
  new.capacity = new.capacity or ONE
  change_worker(worker, new)
  if new.blocked and worker.load > 0 then
    begin({ kind = 'clear_worker', worker = worker.id })
  end
  return worker.token == new.token and 'joined' or 'replaced'
end

return in_pool(name, function()
  local verdicts = {}
  for i, new in ipairs(workers) do
    verdicts[i] = not pool.unfinished and add(new) -- or else the caller sends them all again
  end
  return 'ok', verdicts
end)
