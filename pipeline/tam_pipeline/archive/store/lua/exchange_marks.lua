#!lua flags=allow-oom
-- Compare the archive's mark with Redis's, and note the one that it will have next. binding.py
-- explains them. The hash `archive` has:
--   identity, address   of the archive; the address is only for messages
--   settled, latest     the mark that the archive is known to have, and the one that it may have
--   went_back_to        the mark that Redis had when it was found behind, until that is dealt with
--
-- Arguments: identity, address, the archive's mark, its next, "1" if it may bind an unbound Redis
-- Reply:     "ok", "unbound", "other" or "older"
-- Writes:    archive

local identity, address, mark, next_mark, may_bind = take(), take(), take(), take(), take()
local own, settled, latest = unpack(redis.call('HMGET', key('archive'), 'identity', 'settled', 'latest'))
if not own then
  if may_bind ~= '1' then
    return 'unbound'
  end
  settled, latest = '0', '0'
elseif own ~= identity then
  return 'other'
end

if tonumber(mark) > tonumber(latest) then
  redis.call('HSET', key('archive'), 'went_back_to', latest)
elseif mark ~= settled and mark ~= latest then
  return 'older'
end
redis.call('HSET', key('archive'), 'identity', identity, 'address', address, 'settled', mark,
  'latest', next_mark)
return 'ok'
