-- Assignments as users see them, and how they are found.
--
--   assignments            hash    number -> record
--   index                  index   of all assignments
--   index:<field>:<value>  index   of those of one worker, task (by number) or requester
--   <prefix>:assignments   stream  an entry for each change of an assignment (public)
--
-- needs: pools/clock, pools/pool, pools/states, pools/tasks

local function find_assignment(id)
  local assignment = get('assignments', tonumber(id:match('^%d+')) or 0)
  return assignment and assignment.id == id and not get('tasks', assignment.task).is_deleted
    and assignment
end

local function index_of(field, value)
  return field and pool_prefix .. 'index:' .. field .. ':' .. value or part('index')
end

local function indexes_of(assignment)
  local requester = get('tasks', assignment.task).requester
  return {
    index_of(),
    index_of('worker', assignment.worker),
    index_of('task', digits(assignment.task)),
    requester ~= '' and index_of('requester', requester) or nil,
  }
end

-- The values of Assignment in pools/records.py, as text.
local function public_fields(assignment)
  local task = get('tasks', assignment.task)
  local deadline = assignment.missed
    or IS_OPEN[assignment.state] and assignment.expires and assignment.expires + away
  return { assignment.id, pool.name, assignment.round, task.id, digits(assignment.item),
    assignment.worker, task.requester, assignment.value, metadata_of(task), assignment.state,
    digits(assignment.offered), deadline and digits(deadline) or '',
    assignment.input or '', assignment.answer or '', assignment.reason or '' }
end

local function own_text_bytes(assignment)
  return #(assignment.input or '') + #(assignment.answer or '') + #(assignment.reason or '')
end
