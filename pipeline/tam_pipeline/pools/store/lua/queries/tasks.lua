#!lua flags=no-writes
-- needs: pools/indexes, pools/pages, pools/pool, pools/states, pools/task_views, pools/tasks
-- List tasks: in order of arrival, or with a prefix in order of their ids.
--
-- Arguments: name, state, requester, prefix (each "" for any), the number or id to go on after
--            ("" to begin), limit
-- Reply:     a page of StoredTask

local name, state, requester, start, after = take(), take(), take(), take(), take()
local limit = tonumber(take())

return read_pool(name, function()
  if start == '' then
    local index = part('task-index', requester ~= '' and requester or nil)
    local numbers = numbers_in(index, state ~= '' and { state } or TASK_STATES, limit + 1, tonumber(after))
    return 'ok', page_of(numbers, limit, limit, function(number)
      return view_of(get('tasks', number))
    end)
  end
  local scan = state .. requester == '' and limit or FILTERED_SCAN
  local ids = ids_from('task-ids', start, after ~= '' and after, scan + 1)
  return 'ok', page_of(ids, scan, limit, function(id)
    local task = find_task(id)
    return (state == '' or task.state == state) and (requester == '' or task.requester == requester)
      and view_of(task)
  end)
end)
