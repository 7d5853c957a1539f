#!lua flags=allow-oom
-- needs: ledger/arguments, pools/pool, pools/steps
-- Remove a worker, and cancel their open assignments.
--
-- Arguments: name, worker, token of this request
-- Verdicts:  "ok" or "no worker"

local name, id, token = take(), take(), take()

return in_pool(name, function()
  if is_replay(token) then
    return 'ok'
  elseif not get('workers', id) then
    return 'no worker'
  end
  remember(token)
  get('workers', id).available = false
  save_room(get('workers', id))
  put('workers', id, false)
  redis.call('ZREM', part('joined'), id)
  begin({ kind = 'remove_worker', worker = id })
  return 'ok'
end)
