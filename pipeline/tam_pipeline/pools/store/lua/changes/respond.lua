#!lua flags=allow-oom
-- needs: pools/assignments, pools/entries, pools/pool, pools/states, pools/steps, pools/tasks
-- Take an assignment to its next state.
--
-- Arguments: name, the assignment's id, the state that it is to have, its answer or reason (or "")
-- Verdicts:  "ok", "idle" if its worker now holds nothing, or "unchanged" if its state does not lead
--            there, all with its fields; "no assignment"; or what `misfit` returns, if its task could
--            not wait again

local name, id, state, text = take(), take(), take(), take()
local FURTHER = { completed = { answer = text ~= '' and text or nil },
  rejected = { reason = text ~= '' and text or nil }, cancelled = { taken_back = true } }

return in_pool(name, function()
  local assignment = find_assignment(id)
  if not assignment then
    return 'no assignment'
  end
  pass_deadline(assignment)
  local task = get('tasks', assignment.task)
  if not (LEADS_TO[assignment.state] or {})[state] then
    return 'unchanged', public_fields(assignment)
  elseif state == 'accepted' then
    return 'ok', accept(assignment)
  elseif state == 'rejected' and task.state == 'completed' and misfit(task) then
    return misfit(task)
  end
  local fields = conclude(assignment, state, FURTHER[state])
  local worker = get('workers', assignment.worker)
  return worker and worker.load == 0 and 'idle' or 'ok', fields
end)
