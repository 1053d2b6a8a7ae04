-- Which of fclocate's two schemas are still to be made.
SELECT name FROM unnest(ARRAY['fclocate', 'fclocate_data']) AS name
WHERE to_regnamespace(name) IS NULL
