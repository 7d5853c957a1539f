-- The listings, which hold each state's rounds in blocks by their time of submission.
--
-- needs: ledger/arguments

local STATES = { 'done', 'queued', 'running', 'failed', 'cancelled', 'open' }
local BLOCK_ROUNDS = 512

local function listed(round)
  return round.block .. round.id .. ' ' .. round.submitted
end

local function block_size(block, only_state)
  local size = 0
  for _, state in ipairs(only_state and { only_state } or STATES) do
    size = size + redis.call('ZLEXCOUNT', key('listing', state), '[' .. block, '(' .. block .. '\255')
  end
  return size
end

-- The block for a round that was submitted at this time: the one that spans that time, or else the
-- one before it, or a new one when that is full. So blocks never overlap.
local block_sizes, newest_block, newest_time = {}, nil, math.huge
local function join_block(at)
  local blocks, block = key('blocks'), newest_block
  local is_newest = tonumber(at) > newest_time -- which spares the rest of a batch both searches
  if not is_newest then
    block = redis.call('ZRANGE', blocks, at, '+inf', 'BYSCORE', 'LIMIT', 0, 1)[1]
    if block and tonumber(block) <= tonumber(at) then
      return block
    end
    is_newest = not block
    block = redis.call('ZRANGE', blocks, at, 0, 'BYSCORE', 'REV', 'LIMIT', 0, 1)[1] or at
  end
  local size = block_sizes[block] or block_size(block)
  if size >= BLOCK_ROUNDS then
    block, size = at, 0
  end
  block_sizes[block] = size + 1
  redis.call('ZADD', blocks, at, block)
  if is_newest then
    newest_block, newest_time = block, tonumber(at)
  end
  return block
end

-- What release 1 left out of the listings is put there by the next reader.
local function move_listed(members, from, to)
  local found = from and redis.call('ZMSCORE', key('listing', from), unpack(members))
  local entries, size = {}, 0
  for i = #members, 1, -1 do
    if not from or found[i] then
      entries[size + 1], entries[size + 2], size = '0', members[i], size + 2
    end
  end
  if size > 0 then
    if from then
      redis.call('ZREM', key('listing', from), unpack(members))
    end
    redis.call('ZADD', key('listing', to), unpack(entries))
  end
end
