#!lua flags=allow-oom
-- Say which stage of the migration is due. Redis keeps count, so that all processes agree, and so
-- that a stage whose writes it loses is due again.
--
-- Arguments: the stored format to reach, the number of stages, a stage that has just ended (or "")
-- Reply:     the stage, counted from 0, which is the number of stages at the end; or "too new"
-- Writes:    formats, upgrade

local format, stages, ended = take(), tonumber(take()), tonumber(take())
local formats, progress = redis.call('SMEMBERS', key('formats')), key('upgrade')

for _, stored in ipairs(formats) do
  if tonumber(stored) > tonumber(format) then
    return 'too new'
  end
end

local stage = stages
if #formats ~= 1 or formats[1] ~= format then
  if redis.call('HGET', progress, 'format') ~= format then
    redis.call('DEL', progress)
    redis.call('HSET', progress, 'format', format, 'stage', 0)
    redis.call('SADD', key('formats'), format, 0) -- which is too new for some, and done for nobody
  end
  stage = redis.call('HINCRBY', progress, 'stage', 0)
  if stage == ended then
    stage = redis.call('HINCRBY', progress, 'stage', 1)
  end
end

if stage >= stages then
  redis.call('DEL', progress, key('formats'))
  redis.call('SADD', key('formats'), format)
end
return stage
