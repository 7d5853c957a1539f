-- Running one step in a pool.
--
-- Some steps are too long for one script, such as offering a result or removing a worker. Such a step
-- leaves pool.unfinished behind. Until it is done, every script answers "busy", upon which its caller
-- helps with resume.lua and tries again. So nobody sees half of a step, a step outlives the process
-- that began it, and Redis serves others in between.
--
-- needs: ledger/clock, pools/announcements, pools/clock, pools/memory, pools/offers, pools/pace
-- needs: pools/pool, pools/queues, pools/requesters, pools/schedule, pools/workers

local function leave_unfinished(step)
  pool.unfinished, pool_edited = step, true
  set_timer(now)
end

local function save_pool()
  note_presence()
  save_queues()
  save_rooms()
  for name in pairs(edited.requesters or {}) do
    local requester = records.requesters[name]
    if requester and requester.open_queues == 0 then
      clear_outranked(requester)
    end
  end
  save_backlogs()
  save_spending()
  save_pace()
  schedule_round()
  save_records()
  notify()
end

-- Runs `step` in the named pool. The reply is {verdict, MessagePack of what else it returned}.
-- The scripts that help with an unfinished step pass `resume` of long_steps.lua. The others are
-- quicker without that library.
local function in_pool(name, step, help)
  if not load_pool(name) then
    return { 'no pool' }
  end
  local verdict, answer
  if not pool.unfinished or help and help() then
    verdict, answer = step()
  end
  save_pool()
  return pool.unfinished and { 'busy' } or reply_of(verdict, answer)
end
