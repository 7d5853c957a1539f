#!lua flags=allow-oom
-- needs: rounds/leases
-- Drop a lease whose work broke off. The culprit spends its attempt; the others are released.
--
-- Arguments: token, the culprit's id (or "" when it may be any of them), cause, attempts allowed
-- Reply:     the ids that will be tried again after spending an attempt
-- Writes:    round:, state:, results, leases, holdings, stats, unreported

local token, culprit, cause, allowed = take(), take(), take(), take()
local requeued = {}

for _, round in ipairs(held_by(token)) do
  if culprit == '' or culprit == round.id then
    fail_attempt(round, cause, allowed)
    if round.state == 'queued' then
      requeued[#requeued + 1] = round.id
    end
  else
    release(round)
  end
end
drop_lease(token)
return requeued
