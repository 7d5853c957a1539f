#!lua flags=no-writes
-- needs: pools/pace, pools/pool
-- Read the offers and completions in each minute of the last hour.
--
-- Arguments: name, and a requester if it is only theirs ("" for the tasks that name none)
-- Reply:     {the number of this minute since 1970, {offered, completed} for each, oldest first,
--            the completions an hour at present}

local name = take()
local whose = more() and ':' .. take() or ''

return read_pool(name, function()
  local minutes = read_pace({ 'offered' .. whose, 'completed' .. whose })
  return 'ok', { this_minute, minutes, completed_per_hour(minutes, 1, 2) }
end)
