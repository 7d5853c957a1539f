#!lua flags=allow-oom
-- needs: ledger/arguments, ledger/clock, pools/assignments, pools/pool, pools/steps
-- Accept, complete or decline an assignment. Its deadline is exact, whenever the timers run.
--
-- Arguments: name, the assignment's id, the state that it is to have
-- Verdicts:  "ok" or "final", both with its fields, or "no assignment"

local name, id, state = take(), take(), take()

return in_pool(name, function()
  local assignment = find_assignment(id)
  if not assignment then
    return 'no assignment'
  elseif is_open(assignment) and assignment.expires and assignment.expires <= now then
    close_assignment(assignment, 'expired')
  elseif assignment.state == 'offered' and state == 'accepted' then
    return 'ok', enter_state(assignment, state, pool.complete_within)
  elseif is_open(assignment) and state ~= 'accepted' then
    return 'ok', close_assignment(assignment, state)
  end
  return assignment.state == state and 'ok' or 'final', public_fields(assignment)
end)
