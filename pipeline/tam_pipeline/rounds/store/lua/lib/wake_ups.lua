-- Waking Celery workers up.
--
-- needs: ledger/clock

-- Leave exactly one message in Celery's queue. It carries nothing, so it may be lost or repeated.
-- It follows Celery's protocol 2.
local function send_wake_up()
  local queue, task = 'rounds', 'tam.solve_waiting_rounds'
  local wakeups = key('celery', queue)
  if redis.call('LLEN', wakeups) > 0 then
    return
  end
  local id = 'wake-up-' .. tick()
  redis.call('LPUSH', wakeups, cjson.encode({
    body = '[[], {}, {}]',
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = { lang = 'py', task = task, id = id },
    properties = {
      delivery_tag = id,
      delivery_info = { exchange = '', routing_key = queue },
    },
  }))
end
