-- A task as its readers get it: StoredTask in records.py.
--
-- needs: pools/clock, pools/entries, pools/indexes, pools/tasks

local function view_of(task)
  local view = { metadata = metadata_of(task),
    offered = count_in(index_of('task', digits(task.number)), { 'offered' }) }
  for field, value in pairs(task) do
    view[field] = value
  end
  view.expires = task.expires and task.expires + (task.away or away)
  return view
end
