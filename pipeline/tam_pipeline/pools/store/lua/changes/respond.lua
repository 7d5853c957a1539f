#!lua flags=allow-oom
-- needs: ledger/clock, pools/assignments, pools/batches, pools/entries, pools/pool, pools/states
-- needs: pools/steps, pools/tasks
-- batched
-- Take an assignment to its next state.
--
-- Arguments: name, the assignment's id, the state that it is to have, its answer or reason (or "")
-- Verdicts:  "ok", or "unchanged" if its state does not lead there, both with its fields; "idle" if
--            its worker now holds nothing, with {its fields, the time}; "no assignment"; or what
--            `misfit` returns, if its task could not wait again

local function further_fields(state, text)
  if state == 'cancelled' then
    return { taken_back = true }
  end
  return text ~= '' and { [state == 'completed' and 'answer' or 'reason'] = text } or nil
end

return each_call(in_pool, function()
  local id, state, text = take(), take(), take()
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
  local fields = conclude(assignment, state, further_fields(state, text))
  local worker = get('workers', assignment.worker)
  if worker and worker.load == 0 then
    return 'idle', { fields, now }
  end
  return 'ok', fields
end)
