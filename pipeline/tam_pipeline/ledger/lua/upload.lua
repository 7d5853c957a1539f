#!lua flags=allow-oom
-- needs: ledger/memory
-- Add one chunk to a large value, which another script then moves into place.
--
-- Arguments: token, offset, bytes that must be free (0 for a result, which is never refused), chunk
-- Reply:     "stored", "full", "too large" for one value, or "lost" when earlier chunks are gone
-- Writes:    upload:, which expires soon after its sender dies

local upload, offset, needed, chunk = key('upload', take()), tonumber(take()), take(), take()
local stored = redis.call('STRLEN', upload)

if stored < offset then
  return 'lost'
elseif stored == offset then
  if needed ~= '0' and tonumber(needed) > free_bytes() then
    redis.call('UNLINK', upload)
    return 'full'
  end
  local appended = redis.pcall('APPEND', upload, chunk)
  if type(appended) == 'table' then
    redis.call('UNLINK', upload)
    return appended.err:find('exceeds maximum allowed size') and 'too large' or appended
  end
end
redis.call('EXPIRE', upload, 120)
return 'stored'
