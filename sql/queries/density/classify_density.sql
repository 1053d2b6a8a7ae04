-- The paper's outcomes. A dense cluster is a municipality's own if no other has a store in it.
INSERT INTO fclocate_data.density_classes (revision_id, area, density_class)
SELECT
    %(revision_id)s, a.area,
    CASE
        WHEN shared > 0 AND own > 0 THEN 'multiple_and_shared'
        WHEN shared > 0 THEN 'shared'
        WHEN own > 1 THEN 'multiple'
        WHEN own = 1 THEN 'single'
        ELSE 'sparse'
    END
FROM fclocate_data.areas AS a
LEFT JOIN (
    SELECT
        area, count(*) FILTER (WHERE spans = 1) AS own,
        count(*) FILTER (WHERE spans > 1) AS shared
    FROM (
        SELECT area, count(*) OVER (PARTITION BY cluster) AS spans
        FROM (
            SELECT unnest(p.area) AS area, unnest(m.cluster) AS cluster
            FROM fclocate_data.density_blocks AS m
            JOIN fclocate_data.area_blocks AS p USING (block)
            WHERE m.revision_id = %(revision_id)s AND p.placement_id = %(placement_id)s
        ) AS stores
        WHERE area >= 0 AND cluster >= 0
        GROUP BY area, cluster
    ) AS touched
    GROUP BY area
) AS counts USING (area)
WHERE a.placement_id = %(placement_id)s
