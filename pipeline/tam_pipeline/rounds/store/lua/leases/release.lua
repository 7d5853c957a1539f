#!lua flags=allow-oom
-- needs: rounds/leases
-- Return a lease's rounds to the queue, at no cost in attempts.
--
-- Arguments: token, the id of one round to keep (or "", which drops the lease)
-- Reply:     the ids released
-- Writes:    round:, state:, leases, holdings

local token, kept = take(), take()
local returned = {}

for _, round in ipairs(held_by(token)) do
  if round.id ~= kept then
    release(round)
    returned[#returned + 1] = round.id
  end
end
if kept == '' then
  drop_lease(token)
end
return returned
