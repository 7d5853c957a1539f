#!lua flags=allow-oom
-- needs: ledger/lists, streams/acknowledging, streams/groups
-- A member's last word: acknowledge what it handled, and let the others have the rest at once.
--
-- Arguments: stream, group, member, the entries to acknowledge, the entries that it holds
-- Reply:     nothing
-- Writes:    the stream, due:, and what acknowledging writes

local LONGEST_TAKEOVER = 86400 * 1000
local group, member = find_group(take(), take()), take()
local handled, held = words(take()), words(take())
if not group.last then
  return
end

acknowledge(group, handled)
for _, id in ipairs(held) do
  if is_due_and_read(group, id) then
    redis.call('ZADD', group.due, 1, id)
  end
end
local own = redis.call('XPENDING', group.stream, group.name, '-', '+', 1000000, member)
for _, entry in ipairs(own) do
  redis.call('XCLAIM', group.stream, group.name, member, 0, entry[1], 'IDLE', LONGEST_TAKEOVER, 'JUSTID')
end
if #own == 0 then
  redis.call('XGROUP', 'DELCONSUMER', group.stream, group.name, member)
end
