#!lua flags=allow-oom
-- needs: ledger/arguments, rounds/repair
-- Take out of a part of a listing the rounds that release 1 has moved or expired.
--
-- Arguments: state, the member to start after (or ""), most members
-- Reply:     the last member seen, or nothing at the end
-- Writes:    listing:, blocks

local state, after, limit = take(), take(), take()
local members = redis.call('ZRANGE', key('listing', state), '(' .. after, '+', 'BYLEX', 'LIMIT', 0, limit)
for _, member in ipairs(members) do
  local id, submitted = parse_listed(member)
  if not is_current(id, submitted, state) then
    unlist(state, member)
  end
end
return members[#members]
