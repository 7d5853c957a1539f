#!lua flags=no-writes
-- needs: pools/entries, pools/pool
-- Read one assignment.
--
-- Arguments: name, the assignment's id
-- Verdicts:  "ok" with its fields, or "no assignment"

local name, id = take(), take()

return read_pool(name, function()
  local assignment = find_assignment(id)
  return assignment and 'ok' or 'no assignment', assignment and public_fields(assignment) or nil
end)
