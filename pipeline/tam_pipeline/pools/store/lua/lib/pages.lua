-- Listing a pool's records, a page at a time.
--
-- needs: pools/pool

local FILTERED_SCAN = 1000 -- records that one script looks through, if a filter may reject them

-- Up to `limit` members of a zset of ids that start with `start`, after `after` unless that is false.
local function ids_from(zset, start, after, limit)
  return redis.call('ZRANGE', part(zset), after and '(' .. after or '[' .. start,
    '(' .. start .. '\255', 'BYLEX', 'LIMIT', 0, limit)
end

-- Returns {the rows, the place to go on after if there is more}. Give it one place more than it may
-- `scan`. `row_at` returns nothing for a place that is filtered out, so a page may be short.
local function page_of(places, scan, limit, row_at)
  local rows = {}
  for i, place in ipairs(places) do
    if #rows == limit or i > scan or (i > 1 and budget <= 0) then
      return { rows, places[i - 1] }
    end
    rows[#rows + 1] = row_at(place) or nil
  end
  return { rows }
end
