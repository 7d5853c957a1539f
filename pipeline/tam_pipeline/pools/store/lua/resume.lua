#!lua flags=allow-oom
-- needs: pools/long_steps, pools/steps
-- Carry on with a pool's unfinished step, if it has one.
--
-- Arguments: name
-- Verdicts:  "ok" once it is finished

return in_pool(take(), function()
  return 'ok'
end, resume)
