#!lua flags=allow-oom
-- needs: pools/pool, pools/steps, pools/terms
-- Replace a pool's terms, if they are still the ones that the caller last read.
--
-- Arguments: name, the terms that were read, the new terms
-- Verdicts:  "changed", "outdated", or "feature" or "type" with one that live tasks use and the new
--            terms would not take

local name, former, terms = take(), take(), cmsgpack.unpack(take())

return in_pool(name, function()
  local current = redis.call('GET', part('terms'))
  if current ~= terms.json then
    if current ~= former then
      return 'outdated'
    end
    local verdict, cause = conflict_with(terms)
    if verdict then
      return verdict, cause
    end
    apply_terms(terms)
  end
  return 'changed'
end)
