#!lua flags=allow-oom
-- needs: rounds/endings, rounds/leases
-- Fail one of a lease's rounds at once, because another attempt would end the same way.
--
-- Arguments: token, id, cause
-- Reply:     nothing
-- Writes:    round:, state:, results, stats, unreported

local token, id, cause = take(), take(), take()

for _, round in ipairs(held_by(token)) do
  if round.id == id then
    abandon(round, 'failed', cause)
  end
end
