#!lua flags=no-writes
-- needs: ledger/arguments, pools/pool, pools/queues
-- Read from the front of some queues, for a round that is being chosen. It may stop early.
--
-- Arguments: name, entries to skip, entries to read, "1" to describe, then the queues' names
-- Reply:     for each queue {entries, whether more follow, description, barred workers}, as
--            MessagePack. An entry is QueueEntry in pools/backlog.py. A queue that has emptied has
--            no description.

if not load_pool(take()) then
  return cmsgpack.pack({})
end

local skip, limit, describe = tonumber(take()), tonumber(take()), take() == '1'
local replies = {}
while more() and budget > 0 do
  local queue, entries, description, barred = take(), {}, '', {}
  local names = redis.call('ZRANGE', part('queue', queue), skip, skip + limit)
  for i, entry in ipairs(names) do
    if i > math.max(limit, 1) then
      break
    end
    local task, number = read_entry(entry)
    if describe and i == 1 then
      description = redis.call('HGET', part('descriptions'), task.queue) or ''
      if queue ~= task.queue then
        barred = redis.call('SMEMBERS', part('barred', item_name(task, number)))
      end
    end
    if i <= limit then
      local held = queue ~= task.queue and item_of(task, number).held or 0
      entries[i] = { task.number, task.id, task.position, task.difficulty, task.count,
        number > 0 and number or task.started + 1, number > 0 and 1 or unstarted_items(task),
        task.overlap - held }
    end
  end
  budget = budget - (1 + #entries) / 5 - #barred / 100 - #description / 10000
  replies[#replies + 1] = { entries, #names > limit, description, barred }
end
return cmsgpack.pack(replies)
