-- Reading queues from the front, for a process that chooses rounds. See choosing/backlog.py.
--
-- needs: pools/memory, pools/pool, pools/queues

local FIRST_ENTRIES, CHANGES_AT_ONCE = 2, 500

-- Returns some of a queue's entries and whether more follow, and the first one's task and item.
local function read_entries(queue, skip, limit)
  local names, entries = redis.call('ZRANGE', part('queue', queue), skip, skip + limit), {}
  for i = 1, math.min(#names, limit) do
    local task, number = read_entry(names[i])
    entries[i] = { task.number, task.id, task.difficulty, task.count,
      number > 0 and number or task.started + 1, number > 0 and 1 or unstarted_items(task),
      number > 0, number == 0 and (task.skipped or 0) > 0,
      missing_places(task, item_of(task, number)), offer_bytes(task) }
  end
  budget = budget - (1 + #entries) / 5
  if names[1] then
    return entries, #names > limit, read_entry(names[1])
  end
  return entries, false
end

-- A Front, or false if the queue has nothing to offer.
local function read_front(queue)
  local entries, has_more, task, number = read_entries(queue, 0, FIRST_ENTRIES)
  if not task or task.paused then
    return false
  end
  local barred = item_of(task, number).barred ~= 0
    and redis.call('SMEMBERS', part('barred', item_name(task, number))) or {}
  budget = budget - #barred / 100
  return { task.queue, task.requester, task.type, task.workload, task.priority or 0,
    cap_of(task) or 0, barred, entries, has_more }
end

-- The News since a change that a process has seen, or nothing if it must read all the queues again:
-- it is too far behind, or Redis has lost that change, as it may in a failover.
local function read_news(position)
  local changes = redis.call('XRANGE', part('changes'), position, '+', 'COUNT', CHANGES_AT_ONCE)
  if not changes[1] or changes[1][1] ~= position then
    return
  end
  local fronts, is_read, last = {}, {}, 1
  while last < #changes and (last == 1 or budget > 0) do
    last = last + 1
    local queue = changes[last][2][2]
    if not is_read[queue] then
      is_read[queue], fronts[#fronts + 1] = true, { queue, read_front(queue) }
    end
  end
  return { changes[last][1], fronts, last < #changes or last == CHANGES_AT_ONCE }
end
