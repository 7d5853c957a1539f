#!lua flags=allow-oom
-- needs: streams/copies, streams/groups
-- Delete some of a group's parked copies or, when none are left, the group.
--
-- Arguments: stream, group, most copies
-- Reply:     how many copies
-- Deletes:   the group, and all that groups.lua lists for it

local group = find_group(take(), take())
local ids = redis.call('ZRANGE', group.parked, 0, take() - 1)
for _, id in ipairs(ids) do
  drop_copy(group, id)
end
if #ids == 0 and group.last then
  redis.call('XGROUP', 'DESTROY', group.stream, group.name)
  redis.call('UNLINK', group.due, group.failures, group.error, group.pause)
end
return #ids
