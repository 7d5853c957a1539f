#!lua flags=allow-oom
-- needs: pools/long_steps, pools/pool, pools/steps, pools/workers
-- Change some fields of a worker. Blocking them cancels their open assignments.
--
-- Arguments: name, worker, the profile that the new one was merged from ("" if there is none),
--            the fields of NewWorker that change, with false for one that is removed
-- Verdicts:  "ok" with the record, "no worker", "outdated", "no capacity" or "fractional"

local name, id, former, changes = take(), take(), take(), cmsgpack.unpack(take())

return in_pool(name, function()
  local worker = get_worker(id)
  if not worker then
    return 'no worker'
  elseif changes.profile and worker.profile ~= former and worker.profile ~= changes.profile then
    return 'outdated'
  elseif changes.capacity ~= nil then
    if capacity_refusal(changes.capacity) then
      return capacity_refusal(changes.capacity)
    end
    changes.capacity = changes.capacity or ONE
  end
  change_worker(edit('workers', id), changes)
  if changes.blocked and worker.load > 0 then
    begin({ kind = 'clear_worker', worker = id })
  end
  return 'ok', worker
end)
