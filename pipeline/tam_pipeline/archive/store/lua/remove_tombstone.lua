#!lua flags=allow-oom
-- Forget a purge that the archive has applied, unless the id has been purged again since.
--
-- Arguments: id, time of the purge
-- Reply:     nothing
-- Writes:    purged

local id, purged_at = take(), take()
if tonumber(redis.call('ZSCORE', key('purged'), id)) == tonumber(purged_at) then
  redis.call('ZREM', key('purged'), id)
end
