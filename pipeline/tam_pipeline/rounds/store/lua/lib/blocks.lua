-- Blocks: spans of time in which a bounded number of rounds was submitted.

local STATES = { 'done', 'queued', 'running', 'failed', 'cancelled', 'open' }
local BLOCK_ROUNDS = 512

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
