#!lua flags=allow-oom
-- Add one chunk to a large value, which another script then moves into place.
--
-- Arguments: token, offset, bytes that must be free (0 for a result, which is never refused), chunk
-- Reply:     "stored", "full", or "lost" when the earlier chunks are gone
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
  redis.call('APPEND', upload, chunk)
end
redis.call('EXPIRE', upload, 120)
return 'stored'
