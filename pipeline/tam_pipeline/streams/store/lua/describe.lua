#!lua flags=no-writes
-- needs: ledger/clock, ledger/lists, streams/copies, streams/groups
-- Tell how far each group of a stream has come.
--
-- Arguments: stream, the milliseconds of silence after which a member no longer counts, unless its
--            name ends in "/<milliseconds>"
-- Reply:     for each {name, members, lag, pending, oldest unacknowledged entry, parked, failing,
--            latest error, end of its pause or "inf"}

local COUNTED = 100
local stream, default_silence, rows = take(), take(), {}

local function live_members(group)
  local number = 0
  for _, fields in ipairs(redis.call('XINFO', 'CONSUMERS', group.stream, group.name)) do
    local member = named(fields)
    local silence = tonumber(member.name:match('/(%d+)$') or default_silence)
    if member.name ~= POSTPONED and member.idle < silence then
      number = number + 1
    end
  end
  return number
end

local function latest_error(group, failing)
  local parked = last_parked(group)
  return failing > 0 and redis.call('GET', group.error)
    or parked and redis.call('HGET', copy_keys(group, parked), 'reason') or ''
end

for _, info in ipairs(groups_of(stream)) do
  local group = group_keys(stream, info.name)
  -- A short lag is counted, since a restart skews Redis's figure for groups that read it directly.
  local unread = redis.call('XRANGE', group.stream, '(' .. info['last-delivered-id'], '+', 'COUNT',
    COUNTED)
  local failing = redis.call('HLEN', group.failures)
  local pause = redis.call('ZRANGE', group.pause, 'inf', digits(now), 'BYSCORE', 'REV', 'WITHSCORES')
  rows[#rows + 1] = {
    info.name,
    live_members(group),
    #unread < COUNTED and #unread or info.lag,
    info.pending + redis.call('ZCOUNT', group.parked, 'inf', 'inf'),
    redis.call('XPENDING', group.stream, group.name)[2] or unread[1] and unread[1][1] or '',
    redis.call('ZCOUNT', group.parked, 0, '(inf'),
    failing,
    latest_error(group, failing),
    pause[2] or false,
  }
end
return rows
