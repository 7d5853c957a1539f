#!lua flags=allow-oom
-- needs: pools/assignments, pools/clock, pools/entries, pools/states, pools/steps
-- Put an open assignment's deadline off, if it has one that is sooner.
--
-- Arguments: name, the assignment's id, microseconds from now, token of this request
-- Verdicts:  "ok", or "unchanged" if it is not open, both with its fields; or "no assignment"

local name, id, within, token = take(), take(), tonumber(take()), take()

return in_pool(name, function()
  local assignment = find_assignment(id)
  if not assignment then
    return 'no assignment'
  end
  pass_deadline(assignment)
  if not IS_OPEN[assignment.state] then
    return 'unchanged', public_fields(assignment)
  elseif assignment.token == token or (assignment.expires or math.huge) >= pool_time + within then
    return 'ok', public_fields(assignment)
  end
  assignment.token = token
  set_deadline(assignment, within)
  return 'ok', publish(assignment)
end)
