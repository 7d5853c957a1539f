-- An index is a zset of the numbers of tasks or assignments, scored by state and then by number.
-- So a change of state is one write, and each state is a range.
--
-- needs: pools/states

local function score_of(record)
  return digits(FIRST_SCORE[record.state] + record.number)
end

local function count_in(zset, states)
  local total = 0
  for _, state in ipairs(states) do
    local first = FIRST_SCORE[state]
    total = total + redis.call('ZCOUNT', zset, digits(first), digits(first + 1e14 - 1))
  end
  return total
end

-- Up to `limit` numbers in some states of an index, ascending or `descending`, from after `after`.
local function numbers_in(zset, states, limit, after, descending)
  local numbers = {}
  for _, state in ipairs(states) do
    local from, to = FIRST_SCORE[state], FIRST_SCORE[state] + 1e14
    if descending then
      from, to = to, from
    end
    from = after and FIRST_SCORE[state] + math.max(0, math.min(after, 1e14)) or from
    local found = redis.call(descending and 'ZREVRANGEBYSCORE' or 'ZRANGEBYSCORE', zset,
      '(' .. digits(from), '(' .. digits(to), 'LIMIT', 0, limit)
    for _, number in ipairs(found) do
      numbers[#numbers + 1] = tonumber(number)
    end
  end
  if #states > 1 then
    table.sort(numbers, descending and function(a, b) return a > b end or nil)
  end
  return numbers
end
